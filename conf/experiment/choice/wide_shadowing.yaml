# @package _global_
# The deviations that the exponents of the paper's variances suggest.
channel:
  los_shadowing_db: 3.6
  nlos_shadowing_db: 9.7
