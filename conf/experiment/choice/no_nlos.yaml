# @package _global_
# The direct path alone, as the paper's theory assumes.
channel:
  n_nlos_paths: 0
