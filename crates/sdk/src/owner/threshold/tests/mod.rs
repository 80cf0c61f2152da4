mod files;
mod fixture;
mod recall;
mod shares;
mod signing;
mod vectors;
