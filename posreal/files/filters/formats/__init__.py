"""One module for each format of filter file. `READERS`, in `readers.py` beside this folder, lists them."""
