//! The user's units. Everything is computed with E = Gc0 = d = 1 and scaled back.

#[derive(Clone, Copy, Debug)]
pub struct Units {
    pub young: f64,
    pub toughness: f64,
    pub length: f64,
}

impl Units {
    pub fn area(&self) -> f64 {
        self.length * self.length
    }

    pub fn energy(&self) -> f64 {
        self.toughness * self.area()
    }

    pub fn stress(&self) -> f64 {
        (self.young * self.toughness / self.length).sqrt()
    }

    pub fn force(&self) -> f64 {
        self.stress() * self.area()
    }

    pub fn moment(&self) -> f64 {
        self.force() * self.length
    }

    /// Of the volume between the crack's faces.
    pub fn opening(&self) -> f64 {
        self.moment() / self.young
    }
}
