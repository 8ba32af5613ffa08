"""Why one risk's figure differs from the book's."""
