//! The colour of a state, which is all that an operator sees of it.

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Colour {
    /// `FwStateOKPhysics`: the detector takes data.
    Green,
    /// `FwStateAttention1` or `2`.
    Amber,
    /// `FwStateAttention3`.
    Red,
    Other,
}

impl Colour {
    pub fn named(written: &str) -> Option<Colour> {
        let is = |name: &str| written.eq_ignore_ascii_case(name);
        Some(match written {
            "" => return None,
            _ if is("FwStateOKPhysics") => Colour::Green,
            _ if is("FwStateAttention1") || is("FwStateAttention2") => Colour::Amber,
            _ if is("FwStateAttention3") => Colour::Red,
            _ => Colour::Other,
        })
    }

    pub fn is_alarm(self) -> bool {
        matches!(self, Colour::Amber | Colour::Red)
    }
}

/// The value of a state's `!color:` comment, which stands on the line of its name or on the next.
pub fn written_colour(after_name: &str) -> Option<&str> {
    // All states may stand on one line, and each would read it to its end.
    const REACH: usize = 1_000;
    let mut lines = smi_syntax::lines(&after_name[..after_name.floor_char_boundary(REACH)]).map(|(_, line)| line);
    let own = lines.next()?.split_once("!color:").map(|(_, value)| value);
    own.or_else(|| lines.next()?.trim_start().strip_prefix("!color:"))
        .and_then(|value| value.split('!').next())
        .map(str::trim)
}
