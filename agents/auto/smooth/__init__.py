"""The pool of Bayesian models.

`pool` weighs and prunes it, `search` renews it, and `bases` suggests which covariates matter.
`model`, `posterior` and `kernel` are one model.
"""
