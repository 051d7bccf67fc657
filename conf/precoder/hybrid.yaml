# Phase shifters that match each member's channel, then zero forcing (Liang, Xu and Dong, 2014).
name: hybrid
phase_bits: null   # the phase shifters' resolution; null is exact phases
