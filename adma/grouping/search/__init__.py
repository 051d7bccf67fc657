"""The parts from which the searching methods are built.

`adding` grows groups one user at a time, `frame` adds and drops users for a weighted sum-rate, and `pool`
swaps them. These use the compiled kernel that is nearest to the link (`Service.rule`), or compute from
scratch. `belief` and `judge` then rate the result on the link itself. If users must be left out, `choice`
searches for whom to serve, and `enumeration` finds the exact optimum.
"""
