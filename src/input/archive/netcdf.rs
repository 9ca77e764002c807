//! Classic NetCDF. NetCDF-4 is HDF5.

use std::path::Path;

use netcdf_reader::{NcFile, NcType, NcVariable};

use super::attributes::{Attribute, Attributes};
use super::{Archive, Entry};
use crate::error::Result;
use crate::input::array::{Array, Dimension};
use crate::input::numbers::{NumberType, count_within_limit};
use crate::input::reading::Reading;
use crate::input::source::{Bytes, Source, damaged};

pub struct Netcdf(NcFile);

impl Netcdf {
    pub fn new(source: Source, path: &Path) -> Result<Self> {
        let file = match source.bytes {
            Bytes::OnDisk(_) => NcFile::open(path),
            Bytes::InMemory(bytes) => NcFile::from_bytes(bytes.get_ref()),
        };
        file.map(Self).map_err(damaged)
    }

    fn unpacked(&self, variable: &NcVariable, reading: Reading) -> Result<Array> {
        count_within_limit(&shape(variable))?;
        let mut array = Array::new(self.0.read_variable_as_f64(&variable.name).map_err(damaged)?, reading);
        if let Some(stored) = number_type(variable) {
            attributes(variable).apply(&mut array, stored);
        }
        Ok(array)
    }

    /// A variable of the dimension's own name holds its coordinates.
    fn dimension(&self, name: &str) -> Result<Dimension> {
        let mut dimension = Dimension { name: name.to_owned(), ..Dimension::default() };
        if let Ok(variable) = self.0.variable(name)
            && variable.dimensions.iter().map(|dimension| &dimension.name).eq([name])
            && number_type(variable).is_some()
        {
            dimension.unit = attributes(variable).text("units").to_owned();
            dimension.coordinates =
                Some(self.unpacked(variable, Reading::default())?.values.into_iter().collect());
        }
        Ok(dimension)
    }
}

impl Archive for Netcdf {
    fn entries(&mut self) -> Result<Vec<Entry>> {
        let numeric =
            self.0.variables().map_err(damaged)?.iter().filter(|variable| number_type(variable).is_some());
        Ok(numeric.map(|variable| Entry { name: variable.name.clone(), shape: shape(variable) }).collect())
    }

    fn load(&mut self, name: &str, reading: Reading) -> Result<Array> {
        let variable = self.0.variable(name).map_err(damaged)?;
        let mut array = self.unpacked(variable, reading)?;
        for (dimension, declared) in array.dimensions.iter_mut().zip(&variable.dimensions) {
            *dimension = self.dimension(&declared.name)?;
        }
        array.coordinates_are_declared = true;
        Ok(array)
    }
}

fn shape(variable: &NcVariable) -> Vec<usize> {
    variable.shape().into_iter().map(|side| side as usize).collect()
}

fn number_type(variable: &NcVariable) -> Option<NumberType> {
    let (kind, size) = match variable.dtype {
        NcType::Byte => ('i', 1),
        NcType::Short => ('i', 2),
        NcType::Int => ('i', 4),
        NcType::Int64 => ('i', 8),
        NcType::UByte => ('u', 1),
        NcType::UShort => ('u', 2),
        NcType::UInt => ('u', 4),
        NcType::UInt64 => ('u', 8),
        NcType::Float => ('f', 4),
        NcType::Double => ('f', 8),
        _ => return None,
    };
    Some(NumberType { kind, size, big_endian: true })
}

fn attributes(variable: &NcVariable) -> Attributes {
    let all = variable.attributes.iter().map(|attribute| Attribute {
        name: attribute.name.clone(),
        numbers: attribute.value.as_f64_vec().unwrap_or_default(),
        text: attribute.value.as_string().unwrap_or_default(),
    });
    Attributes(all.collect())
}
