"""From stored runs to tables: curves, intervals and paired differences."""
