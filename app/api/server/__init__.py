"""Running the API under uvicorn."""
