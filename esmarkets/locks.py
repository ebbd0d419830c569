"""Locks for libraries that two threads cannot use at once."""

import threading

# The netCDF library crashes the interpreter if two threads enter it.
NETCDF = threading.RLock()
# Reading, solving and drawing change settings that the whole process shares, such as the number
# of BLAS threads and matplotlib's style, and restore them afterwards.
PROCESS_SETTINGS = threading.RLock()
