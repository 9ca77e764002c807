//! What the attributes of a NetCDF or HDF5 array say about its numbers, by the CF conventions.

use crate::input::array::Array;
use crate::input::numbers::NumberType;

/// The attributes that give the mark of a missing value, in lower case and without underscores.
const MARKS: [&str; 7] =
    ["fillvalue", "missingvalue", "nodata", "nodatavalue", "nodatavals", "gdalnodata", "missing"];

pub struct Attribute {
    pub name: String,
    pub numbers: Vec<f64>,
    pub text: String,
}

pub struct Attributes(pub Vec<Attribute>);

impl Attributes {
    fn find(&self, key: &str) -> Option<&Attribute> {
        self.0.iter().find(|attribute| attribute.name.replace('_', "").eq_ignore_ascii_case(key))
    }

    pub fn text(&self, key: &str) -> &str {
        self.find(key).map_or("", |attribute| attribute.text.trim())
    }

    fn numbers(&self, key: &str) -> Vec<f64> {
        let all = |attribute: &Attribute| {
            attribute.numbers.iter().copied().chain(attribute.text.trim().parse()).collect()
        };
        self.find(key).map_or_else(Vec::new, all)
    }

    fn number(&self, key: &str) -> Option<f64> {
        self.numbers(key).first().copied()
    }

    /// Notes the unit, marks what is missing, and then unpacks what is not.
    pub fn apply(&self, array: &mut Array, stored: NumberType) {
        array.unit = self.text("units").to_owned();
        for key in MARKS {
            let name = self.find(key).map_or("", |attribute| &attribute.name);
            self.numbers(key).into_iter().for_each(|mark| array.drop_mark(mark, name));
        }
        let scale = self.number("scalefactor");
        let offset = self.number("addoffset");
        let half_range = 2_f64.powi(8 * stored.size as i32 - 1);
        let is_unsigned = stored.kind == 'i' && self.text("unsigned").eq_ignore_ascii_case("true");
        // NetCDF's own mark, which could not be told from a value once unpacked.
        if scale.or(offset).is_some()
            && self.find("fillvalue").is_none()
            && stored.kind == 'i'
            && stored.size > 1
            && !is_unsigned
        {
            array.drop_mark(1.0 - half_range, "default fill value");
        }
        let as_meant = |value: f64| if is_unsigned && value < 0.0 { value + 2.0 * half_range } else { value };
        if is_unsigned {
            array.values.mapv_inplace(as_meant);
        }
        let range = self.numbers("validrange");
        let low = range.first().copied().or(self.number("validmin")).map_or(f64::NEG_INFINITY, as_meant);
        let high = range.get(1).copied().or(self.number("validmax")).map_or(f64::INFINITY, as_meant);
        array.drop_where(|value| value < low || value > high, "outside its valid range");
        array.unpack(scale.unwrap_or(1.0), offset.unwrap_or(0.0));
    }
}
