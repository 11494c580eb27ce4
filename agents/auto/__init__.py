"""`Auto`, from the top down.

`agent` chooses arms from a weighted pool of models. `pool` weighs and prunes it, `search`
renews it, and `scouts` suggest which covariates matter. `model` and `posterior` are one model.
"""
