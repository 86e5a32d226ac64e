"""One module per stage, under the stage's name, whose `pictures` function draws its result."""
