"""Pictures: the `frames` of an env, `views` of a problem, `drawing` them, and the house `style`."""
