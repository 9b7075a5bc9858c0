"""Reading MATPOWER case files, which are MATLAB programs, without running them."""
