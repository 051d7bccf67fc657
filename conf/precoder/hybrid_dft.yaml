# A column of the DFT for each member, then zero forcing.
name: hybrid_dft
