"""Why does any of this happen?"""

from pages.parts.learn.lesson import show_lesson
from pages.parts.shared.navigation import require_frame

require_frame()
show_lesson()
