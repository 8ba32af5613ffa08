"""Hold any kind of model to a direction in a factor, or to known relativities."""
