"""What a user's files hold, and a study to start from, found by asking every formulation.

Each file or sheet is an offer (`offers`). The formulations' claims to them are ranked (`claims`), and the best is made
into a study (`drafting`) that is checked as `run` would check it (`survey`).
`writing` leaves that study in a folder.
"""

from solver_service.inspection.survey import Inspection, inspect_files
from solver_service.inspection.writing import study_text, write_study

__all__ = ["Inspection", "inspect_files", "study_text", "write_study"]
