"""The chain driver, its noise models and its signal model. Nothing here reads or plots."""
