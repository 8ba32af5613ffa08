"""From risks to figures: the one path that every route and command prices through."""
