"""What people look at: figures, animations, the report and exports."""
