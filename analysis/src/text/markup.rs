//! Users' text in HTML and SVG, where it must stay text.

pub fn escape(text: &str) -> String {
    let legal = text.replace(
        |it: char| (it.is_control() && it != '\n' && it != '\t') || matches!(it, '\u{fffe}' | '\u{ffff}'),
        "\u{fffd}",
    );
    legal.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;").replace('\'', "&#39;")
}
