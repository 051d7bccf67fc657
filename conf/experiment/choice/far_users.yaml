# @package _global_
# The least distance of 3GPP's urban macro cell.
channel:
  min_distance_m: 35.0
