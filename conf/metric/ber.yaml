# The bit error rate of uncoded Gray QAM, from each served user's SINR.
name: ber
order: 16   # points in the constellation: 2, 4, 16, 64, 256, 1024 or 4096
