"""What a design is: each pipe's options, the space of them, and the network that one makes."""
