# @package _global_
# Scattered paths leave close to the direct one, not anywhere in the sector.
channel:
  nlos_spread_deg: 5.0
