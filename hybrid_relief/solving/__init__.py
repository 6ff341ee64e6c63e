"""What joins the searches and the models: reference points and the methods."""
