"""`Tracking`: `changes` notices that rewards have changed, and `probes` retries arms."""
