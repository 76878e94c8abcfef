"""`Profile`: its curve, its plans, its file, its picture, and the rules that cut it."""
