"""From what a user names to finished runs.

`entrants` turns agents into `AgentSpec`s, and `worlds` turns problems into `World`s. An
`experiment` pairs them, and its `plan` lists the tasks. The `engines` hand each to `run`, which
picks one of the `runners`. A `folder` stores the `records`, and `reuse` says which still stand.
"""
