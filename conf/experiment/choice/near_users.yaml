# @package _global_
# Users come right up to the base station.
channel:
  min_distance_m: 1.0
