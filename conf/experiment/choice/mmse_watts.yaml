# @package _global_
# MMSE regularised with σ², as printed, in watts.
precoder:
  name: mmse_printed
sweep:
  n_users: [320]
