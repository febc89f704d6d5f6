"""Pure functions of a timeline: the labels of windows and beats, and the tables that score writes."""
