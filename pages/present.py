from pages.parts.navigation import require_frame

require_frame()
