def network_dot(design, top):
    return ""


def report_html(folder, results):
    return ""
