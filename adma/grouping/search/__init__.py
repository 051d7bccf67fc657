"""What a link offers a method: the gain of adding, dropping or swapping a user.

`adding` grows groups a user at a time, `frame` adds and drops for a weighted sum-rate, and `pool` swaps. They
use the kernel nearest to the link (`Service.rule`), or compute from scratch. `belief` and `judge` then rate
what was found on the link itself. Where users are left out, `choice` searches and `enumeration` is exact.
"""
