"""A food web's diagram, and its analysis as text, figures and a page."""
