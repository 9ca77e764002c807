//! What the name of a column or of a dimension says, in the many ways that people spell it.

/// What a name stands for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Meaning {
    X,
    Y,
    Z,
    /// The number of a pixel's row, and of its column.
    Row,
    Column,
    Radius,
    Angle,
    Stress,
    Toughness,
    Height,
    /// A drive or a penetration.
    Control,
    /// The number of a line of the table.
    Index,
    Remark,
}

/// The words for each meaning. A name with words of several has the first of them.
const WORDS: [(Meaning, &str); 13] = [
    (Meaning::Toughness, "gc gic toughness w0 adhesion gamma γ energy zähigkeit ténacité"),
    (Meaning::Stress, "stress stresses sigma σ tau τ pressure traction szz spannung contrainte"),
    (Meaning::Radius, "radius radii rho ρ rayon"),
    (Meaning::Angle, "angle angles theta θ phi φ azimuth"),
    (Meaning::X, "x lon longitude easting"),
    (Meaning::Y, "y lat latitude northing"),
    (Meaning::Z, "z"),
    (Meaning::Height, "height heights elevation topography"),
    (Meaning::Control, "drive drives penetration penetrations"),
    (Meaning::Row, "row rows"),
    (Meaning::Column, "col cols column columns"),
    (Meaning::Index, "index idx id node no nr num number unnamed step element"),
    (Meaning::Remark, "remark remarks comment comments note notes label status"),
];
/// Words that have a meaning only when they stand alone.
const LONE_WORDS: [(Meaning, &str); 8] = [
    (Meaning::Toughness, "g value values"),
    (Meaning::Stress, "s p load"),
    (Meaning::Radius, "r distance dist abstand"),
    (Meaning::Height, "h"),
    (Meaning::Row, "i"),
    (Meaning::Column, "j"),
    (Meaning::Index, "n point"),
    (Meaning::Remark, "name date time"),
];
/// Words that make a name that of an uncertainty, not of the quantity.
const UNCERTAINTIES: &str = "err error std sd stdev uncertainty var variance δ";
/// Words that may be joined to the letter of an axis, as in `xpos`.
const POSITIONS: &str = "pos position coord coords coordinate loc location axis";

const LENGTHS: &str = "m cm mm um µm μm nm km in inch micron microns px pixel pixels";
const STRESSES: &str = "pa kpa mpa gpa psi ksi bar";
const OTHER_UNITS: &str = "j kj mj n kn mn rad radian radians deg degree degrees ° %";

fn is_among(word: &str, words: &str) -> bool {
    words.split(' ').any(|known| known == word)
}

/// Whether the text is a unit, such as `mm`, `[kPa]` or `J m^-2`.
pub fn is_unit(text: &str) -> bool {
    let is_bracketed = text.starts_with(['(', '[']) && text.ends_with([')', ']']);
    let text = text.to_lowercase();
    let parts = text.split(|c: char| c.is_numeric() || " /*·.^-⁻".contains(c));
    let mut parts = parts.filter(|part| !part.is_empty()).peekable();
    let is_known = |part: &str| [LENGTHS, STRESSES, OTHER_UNITS].iter().any(|units| is_among(part, units));
    is_bracketed || (parts.peek().is_some() && parts.all(is_known))
}

/// Whether a word belongs to the name before it, as the second of `x position` does.
pub fn is_position_word(word: &str) -> bool {
    is_among(&word.to_lowercase(), POSITIONS)
}

/// Whether two units are lengths, and not the same one.
pub fn lengths_differ(first: &str, second: &str) -> bool {
    let [first, second] = [first, second].map(|unit| {
        let unit = unit.to_lowercase().replace(['µ', 'μ'], "u");
        unit.trim_end_matches('s').replace("micron", "um").replace("pixel", "px").replace("inch", "in")
    });
    first != second && is_among(&first, LENGTHS) && is_among(&second, LENGTHS)
}

/// The name of a column, which may be empty.
#[derive(Clone, Debug, Default)]
pub struct Name {
    /// As the file has it.
    pub label: String,
    /// The same without its unit.
    pub quantity: String,
    pub unit: String,
}

impl Name {
    pub fn new(label: &str) -> Self {
        let marked = label.find(['(', '[', '/']).or_else(|| label.find(" in "));
        let trailing = || label.rfind(['_', ' ', '.']).filter(|&at| is_unit(&label[at + 1..]));
        let (quantity, unit) = label.split_at(marked.or_else(trailing).unwrap_or(label.len()));
        let mut name =
            Self { label: label.to_owned(), quantity: quantity.trim().to_owned(), unit: String::new() };
        name.set_unit(unit.trim_start_matches(" in ").trim_start_matches(['/', '_', '.']));
        name
    }

    pub fn set_unit(&mut self, unit: &str) {
        self.unit = unit.trim_matches(['(', ')', '[', ']', ' ']).to_owned();
    }

    pub fn meaning(&self) -> Option<Meaning> {
        let words = words(&self.quantity);
        if words.iter().any(|word| is_among(word, UNCERTAINTIES)) {
            return None;
        }
        let joined = words.concat();
        let has = |known: &str| is_among(&joined, known) || words.iter().any(|word| is_among(word, known));
        let mut meanings = WORDS.iter().filter(|(_, known)| has(known)).map(|(meaning, _)| *meaning);
        let lone =
            || LONE_WORDS.iter().find(|(_, known)| is_among(&joined, known)).map(|(meaning, _)| *meaning);
        match (meanings.next(), meanings.next()) {
            // Such as `z\x`, which names two axes.
            (Some(Meaning::X | Meaning::Y), Some(Meaning::Y | Meaning::Z)) => None,
            (first, _) => first.or_else(lone).or_else(|| joined_axis(&joined)),
        }
    }

    pub fn has_unit_of_length(&self) -> bool {
        is_among(&self.unit.to_lowercase(), LENGTHS)
    }

    pub fn has_unit_of_stress(&self) -> bool {
        let unit = self.unit.to_lowercase();
        is_among(&unit, STRESSES) || (unit.starts_with("n/") && unit.ends_with(['2', '²']))
    }
}

/// The runs of letters and digits, in lower case. `posX` and `XPos` have two, and `w0` and `x1` one and two.
pub fn words(text: &str) -> Vec<String> {
    let letters: Vec<char> = text.chars().collect();
    let mut spaced = String::new();
    for (index, &letter) in letters.iter().enumerate() {
        let follows_lower = index > 0 && letters[index - 1].is_lowercase();
        let precedes_lower = letters.get(index + 1).is_some_and(|next| next.is_lowercase());
        if letter.is_uppercase() && (follows_lower || precedes_lower) {
            spaced.push(' ');
        }
        spaced.extend(letter.to_lowercase());
    }
    let runs = spaced.split(|c: char| !c.is_alphanumeric());
    let without_digits =
        |run: &str| if run == "w0" { run } else { run.trim_matches(char::is_numeric) }.to_owned();
    runs.map(without_digits).filter(|word| !word.is_empty()).collect()
}

fn axis_of(letter: char) -> Option<Meaning> {
    [('x', Meaning::X), ('y', Meaning::Y), ('z', Meaning::Z)]
        .into_iter()
        .find_map(|(known, meaning)| (known == letter).then_some(meaning))
}

/// The axis of `xpos`, `coordz` or `xmm`.
fn joined_axis(word: &str) -> Option<Meaning> {
    ['x', 'y', 'z'].into_iter().find_map(|letter| {
        let rest = word.strip_prefix(letter).or_else(|| word.strip_suffix(letter))?;
        axis_of(letter).filter(|_| is_among(rest, POSITIONS) || is_among(rest, LENGTHS))
    })
}

/// The axes of two names that differ only by the letter of an axis, as `xc` and `zc` do.
fn twin_axes(names: [&Name; 2]) -> Option<[Meaning; 2]> {
    let [first, second] = names.map(|name| name.quantity.to_lowercase());
    let mut differences = first.chars().zip(second.chars()).filter(|(a, b)| a != b);
    let (a, b) = differences.next()?;
    let are_twins = first.len() == second.len() && differences.all(|other| other == (a, b));
    Some([axis_of(a)?, axis_of(b)?]).filter(|_| are_twins)
}

/// The axes that two names stand for, if they are two different ones.
pub fn axes_of(names: [&Name; 2]) -> Option<[Meaning; 2]> {
    let named = names[0].meaning().zip(names[1].meaning()).map(<[Meaning; 2]>::from);
    let is_pair = |&[a, b]: &[Meaning; 2]| PLANES.contains(&[a, b]) || PLANES.contains(&[b, a]);
    named.filter(is_pair).or_else(|| twin_axes(names).filter(|_| names[0].meaning().is_none()))
}

/// The pairs of names that can span the crack's plane, the likeliest first. Of each, the first is our z and the
/// second our x. So a plane of x and y is seen as ours is, with the first to the right and the second upwards.
pub const PLANES: [[Meaning; 2]; 4] = [
    [Meaning::Z, Meaning::X],
    [Meaning::X, Meaning::Y],
    [Meaning::Z, Meaning::Y],
    [Meaning::Row, Meaning::Column],
];

/// Whether the first of two dimensions is our z, if the name of either tells.
pub fn first_is_z(names: [&Name; 2]) -> Option<bool> {
    let alone = |name: &Name| match name.meaning()? {
        Meaning::Z | Meaning::Row => Some(true),
        Meaning::X | Meaning::Y | Meaning::Column => Some(false),
        _ => None,
    };
    match (axes_of(names), names.map(alone)) {
        (Some(axes), _) => Some(PLANES.contains(&axes)),
        (None, [Some(is_z), None]) => Some(is_z),
        (None, [None, Some(is_z)]) => Some(!is_z),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spellings_of_the_axes() {
        for pattern in [
            "#",
            "# (mm)",
            "#[µm]",
            "#/mm",
            "# in mm",
            "#_mm",
            "pos_#",
            "#pos",
            "pos#",
            "#-coordinate",
            "Stage #",
            "#c",
            "##",
            "#1",
            "coord.#",
        ] {
            for (first, second, is_z) in
                [("z", "x", true), ("X", "Z", false), ("x", "y", true), ("y", "x", false)]
            {
                let names = [first, second].map(|letter| Name::new(&pattern.replace('#', letter)));
                assert_eq!(first_is_z(names.each_ref()), Some(is_z), "{names:?}");
            }
        }
    }

    #[test]
    fn quantities_and_units() {
        for (label, meaning, unit) in [
            ("G_c (J/m^2)", Some(Meaning::Toughness), "J/m^2"),
            ("Gc_err", None, ""),
            ("sigma_z [MPa]", Some(Meaning::Stress), "MPa"),
            ("r_mm", Some(Meaning::Radius), "mm"),
            ("Unnamed: 0", Some(Meaning::Index), ""),
            ("index", Some(Meaning::Index), ""),
        ] {
            let name = Name::new(label);
            assert_eq!((name.meaning(), name.unit.as_str()), (meaning, unit), "{label}");
        }
    }
}
