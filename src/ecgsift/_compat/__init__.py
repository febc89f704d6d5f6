"""What is kept only for programs written for an earlier release. Nothing in ecgsift may use it.

`moved.py` lists the old paths, and `finder.py` makes them resolve. The other modules hold code that has no place in
today's design, and are imported only when a program asks for one of their names.
"""
