# @package _global_
# MMSE regularised with M σ²/p.
precoder:
  name: mmse
sweep:
  n_users: [320]
