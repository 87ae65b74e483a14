"""Speed, memory and simulation studies. `make bench` runs the speed and memory ones."""
