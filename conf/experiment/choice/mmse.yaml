# @package _global_
# MMSE regularised with M σ²/p.
precoder:
  name: mmse
