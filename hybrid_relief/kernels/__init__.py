"""What all compiled searches share: compiling, random numbers and the objective."""
