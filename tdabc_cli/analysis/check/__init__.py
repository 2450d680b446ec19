"""Does the fitted model explain the survey?"""
