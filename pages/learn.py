"""Why does any of this happen?"""

from pages.parts.lesson_page import show_lesson
from pages.parts.navigation import require_frame

require_frame()
show_lesson()
