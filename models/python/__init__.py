"""Problems that a Python file defines."""
