//! HDF5, and the formats built on it: NetCDF-4 and MATLAB's v7.3.

use std::collections::{HashSet, VecDeque};
use std::path::Path;

use hdf5_reader::reference::resolve_object_reference;
use hdf5_reader::{ByteOrder, Dataset, Datatype, Hdf5File, OpenOptions};
use ndarray::ArrayD;

use super::attributes::{Attribute, Attributes};
use super::{Archive, Entry};
use crate::error::{Error, Result, invalid, require};
use crate::input::array::{Array, Dimension};
use crate::input::numbers::{NumberType, count_within_limit};
use crate::input::reading::Reading;
use crate::input::source::{Bytes, Format, MOST_MEGABYTES, Source};

const MOST_OBJECTS: usize = 100_000;
/// How NetCDF-4 starts the name of a dimension that has no coordinates.
const NO_COORDINATES: &str = "This is a netCDF dimension but not";

pub struct Hdf5 {
    arrays: Vec<Stored>,
    datasets: Vec<Dataset>,
    /// The bytes of an address in the file.
    address_size: u8,
    /// MATLAB writes a matrix column by column, so that HDF5 sees it transposed.
    is_matlab: bool,
}

/// A dataset of numbers, or one field of a dataset of records.
struct Stored {
    name: String,
    dataset: usize,
    number: NumberType,
    /// Where the number lies in a record.
    offset: usize,
}

impl Hdf5 {
    pub fn new(source: Source, path: &Path) -> Result<Self> {
        let most = (MOST_MEGABYTES << 20) as usize;
        let options = OpenOptions::default()
            .with_max_read_bytes(most)
            .with_max_chunk_bytes(most)
            .with_chunk_cache_bytes(0);
        let file = match source.bytes {
            Bytes::OnDisk(_) => Hdf5File::open_with_options(path, options),
            Bytes::InMemory(bytes) => Hdf5File::from_vec_with_options(bytes.into_inner(), options),
        };
        let root = file.and_then(|file| file.root_group()).map_err(unreadable)?;
        let is_matlab = source.format == Format::Hdf5 { is_matlab: true };
        let mut archive =
            Self { arrays: Vec::new(), datasets: Vec::new(), address_size: root.offset_size(), is_matlab };

        // Links may lead to an object twice, or round in a circle.
        let mut seen = HashSet::from([root.address()]);
        let mut groups = VecDeque::from([(String::new(), root)]);
        while let Some((prefix, group)) = groups.pop_front() {
            let (children, datasets) = group.members().map_err(unreadable)?;
            for dataset in datasets.into_iter().filter(|dataset| seen.insert(dataset.address())) {
                archive.add(format!("{prefix}{}", last_part(dataset.name())), dataset);
            }
            // MATLAB keeps the contents of its cells and objects in groups such as `#refs#`.
            let is_own = |child: &hdf5_reader::group::Group| !(is_matlab && child.name().starts_with('#'));
            for child in children.into_iter().filter(|child| is_own(child) && seen.insert(child.address())) {
                let separator = if is_matlab { '.' } else { '/' };
                groups.push_back((format!("{prefix}{}{separator}", last_part(child.name())), child));
            }
            require!(seen.len() <= MOST_OBJECTS, "it holds over {MOST_OBJECTS} objects; save the map alone");
        }
        Ok(archive)
    }

    fn add(&mut self, name: String, dataset: Dataset) {
        let attributes = attributes(&dataset);
        let is_matlab_number = || {
            let class = attributes.text("matlabclass");
            let is_empty = dataset.attribute("MATLAB_empty").is_ok();
            !is_empty && (["double", "single", "logical"].contains(&class) || class.contains("int"))
        };
        let is_listed =
            !attributes.text("name").starts_with(NO_COORDINATES) && (!self.is_matlab || is_matlab_number());
        let fields = match dataset.dtype() {
            _ if !is_listed => Vec::new(),
            Datatype::Compound { fields, .. } => fields
                .iter()
                .map(|field| (format!("{name}/{}", field.name), &field.datatype, field.byte_offset as usize))
                .collect(),
            plain => vec![(name, plain, 0)],
        };
        for (name, datatype, offset) in fields {
            let stored = |number| Stored { name, dataset: self.datasets.len(), number, offset };
            self.arrays.extend(number_type(datatype).map(stored));
        }
        self.datasets.push(dataset);
    }

    fn unpacked(&self, stored: &Stored, reading: Reading) -> Result<Array> {
        let dataset = &self.datasets[stored.dataset];
        let shape = shape(dataset);
        let mut values = vec![0.0; count_within_limit(&shape)?];
        let mut bytes = dataset.read_raw_bytes().map_err(unreadable)?;
        let record = dataset.raw_element_size().map_err(unreadable)?;
        let field = stored.offset..stored.offset + stored.number.size;
        require!(
            record > 0 && field.end <= record && bytes.len() == record * values.len(),
            "{}",
            unreadable("an array has the wrong size")
        );
        if record > stored.number.size {
            bytes = bytes.chunks(record).flat_map(|record| &record[field.clone()]).copied().collect();
        }
        stored.number.decode(&bytes, &mut values)?;
        let mut array = Array::new(ArrayD::from_shape_vec(shape, values).map_err(unreadable)?, reading);
        attributes(dataset).apply(&mut array, stored.number);
        Ok(array)
    }

    /// The dataset that is attached to a dimension as its scale, which is how NetCDF-4 names it too.
    fn scale(&self, dataset: &Dataset, axis: usize) -> Option<usize> {
        let list = dataset.attribute("DIMENSION_LIST").ok()?;
        let reference = list.raw_data.chunks(dataset.vlen_reference_size()).nth(axis)?;
        let scales = dataset.resolve_vlen_reference_bytes(reference, self.address_size.into()).ok()?;
        let address = resolve_object_reference(&scales, self.address_size).ok()?;
        self.datasets.iter().position(|other| other.address() == address)
    }

    fn dimension(&self, dataset: &Dataset, axis: usize) -> Result<Dimension> {
        let labels = dataset.attribute("DIMENSION_LABELS").and_then(|labels| labels.read_strings());
        let label = labels.unwrap_or_default().into_iter().nth(axis).filter(|label| !label.is_empty());
        let Some(scale) = self.scale(dataset, axis) else {
            return Ok(Dimension { name: label.unwrap_or_default(), ..Dimension::default() });
        };
        let stored = self.arrays.iter().find(|stored| stored.dataset == scale);
        let coordinates = stored.map(|stored| self.unpacked(stored, Reading::default())).transpose()?;
        Ok(Dimension {
            name: label.unwrap_or(last_part(self.datasets[scale].name()).to_owned()),
            unit: attributes(&self.datasets[scale]).text("units").to_owned(),
            coordinates: coordinates.map(|array| array.values.into_iter().collect()),
        })
    }
}

impl Archive for Hdf5 {
    fn entries(&mut self) -> Result<Vec<Entry>> {
        let entry = |stored: &Stored| Entry {
            name: stored.name.clone(),
            shape: shape(&self.datasets[stored.dataset]),
        };
        Ok(self.arrays.iter().map(entry).collect())
    }

    fn load(&mut self, name: &str, reading: Reading) -> Result<Array> {
        let stored =
            self.arrays.iter().find(|stored| stored.name == name).ok_or_else(|| unreadable("it is gone"))?;
        let mut array = self.unpacked(stored, reading)?;
        if self.is_matlab {
            array.values = array.values.reversed_axes();
            return Ok(array);
        }
        for (axis, dimension) in array.dimensions.iter_mut().enumerate() {
            *dimension = self.dimension(&self.datasets[stored.dataset], axis)?;
            array.coordinates_are_declared |= !dimension.name.is_empty();
        }
        Ok(array)
    }
}

fn unreadable(error: impl std::fmt::Display) -> Error {
    invalid!(
        "it is truncated, damaged or of a rare kind ({error}); save it again, with gzip or no compression"
    )
}

fn last_part(name: &str) -> &str {
    name.rsplit('/').next().unwrap_or(name)
}

fn shape(dataset: &Dataset) -> Vec<usize> {
    dataset.shape().iter().map(|&side| side as usize).collect()
}

fn number_type(datatype: &Datatype) -> Option<NumberType> {
    let (kind, size, order) = match datatype {
        Datatype::FloatingPoint { size, byte_order } => ('f', size, byte_order),
        Datatype::FixedPoint { size, signed, byte_order } => {
            (if *signed { 'i' } else { 'u' }, size, byte_order)
        }
        // numpy's booleans are stored so.
        Datatype::Enum { base, .. } => return number_type(base),
        _ => return None,
    };
    Some(NumberType { kind, size: usize::from(*size), big_endian: *order == ByteOrder::BigEndian })
}

fn attributes(dataset: &Dataset) -> Attributes {
    let all = dataset.attributes().into_iter().map(|attribute| {
        let decoded = number_type(&attribute.datatype).and_then(|number| {
            let mut numbers = vec![0.0; attribute.raw_data.len().checked_div(number.size)?];
            number.decode(&attribute.raw_data, &mut numbers).ok().map(|()| numbers)
        });
        Attribute {
            numbers: decoded.unwrap_or_default(),
            text: attribute.read_string().unwrap_or_default(),
            name: attribute.name,
        }
    });
    Attributes(all.collect())
}
