# Each drop samples its users from the file at channel.path.
name: file
path: ???                   # the file, or a DeepMIMO folder
antennas: null              # picks a matrix's axis; sizes the array for paths (128)
variable: null              # the array that holds the channel, such as results.H
axes: null                  # a letter per axis: u users, a antennas, s subcarriers of one band, r realisations,
                            # t slots in time, e a user's own antennas, c real/imaginary
realisation: null           # which matrix of a stack; null draws one for each drop
n_rows: null                # rows of a planar array (1)
spacing_wavelengths: null   # between elements (0.5)
broadside_deg: null         # where the array faces, from +x towards +y (0)
bs_x: null                  # the base station's x in a list of positions (0)
bs_y: null                  # and its y (0)
angle_unit: null            # deg or rad; overrides the header
column: null                # the column that gives directions, where a table has several
sheet: null                 # of a workbook
encoding: null              # of a text file, such as cp1251
decimal: null               # point or comma, where 1,234 could be either
transmitter: null           # a DeepMIMO transmitter, such as t003_tx000
receivers: null             # a DeepMIMO receiver set: 1 for the files ending in r001
user_antenna: null          # which of a user's own antennas, counted from 0 (0)
bandwidth_hz: null          # builds a band from the delays of a path table or DeepMIMO; null is narrowband
n_subcarriers: null         # of that band
x_column: null              # the column of x in a list of positions, under an unusual name
y_column: null              # and that of y
